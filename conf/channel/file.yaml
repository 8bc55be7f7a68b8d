# Channels from a .npz or .mat file. See docs/channel-files.md.
name: file
path: null
names:  # the variable that holds each quantity; null ignores it
  direct: direct
  ris_user: ris_user
  bs_ris: bs_ris
  side: side
  noise: noise
  noise_dbm: noise_dbm
  weights: weights
realization_axis: auto  # or first, or last
sizes: {S: null, M: null, N: null}  # needed only where dropped axes leave them open
conjugate_transposed: []  # the links that are stored as Hermitian transposes
transposed: []
conjugated: []

# These go before the file's own values.
side: null
noise: null
noise_dbm: null
weights: null

max_gib: 4
