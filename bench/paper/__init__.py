"""The comparison with the Element-STAR paper (Syed, Utschick and Joham)."""
