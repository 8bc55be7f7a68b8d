# UMi street canyon of 3GPP TR 38.901, Release 16. Positions are [x, y, height] in metres; power_db is in dBm.
name: umi
carrier_ghz: 3.5  # The carrier frequency.
bandwidth_mhz: 0.18  # The bandwidth, which sets the thermal noise, and which any subcarriers fill.
noise_figure_db: 7  # The noise figure of a user.

# The paper's scene, with the users moved out to the 10 m from which the standard holds.
bs: [0, 0, 10]  # The position of the base station, in metres, or a list of several.
surface: [50, 10, 10]  # The position of the surface, or a list of several.
reflecting_users: [[50, 0, 1.5], [57, 0, 1.5], [60, 5, 1.5]]  # The positions of the users on the reflecting side.
transmitting_users: [[50, 20, 1.5], [59, 16, 1.5]]  # The positions of the users on the transmitting side.
user_shift_m: 0  # Moves all users along x.
surface_rows: 4  # The rows of a planar surface. 1 is a linear one.
element_gain_dbi: 5  # The gain of an element on each hop. The default is that of a half-wavelength square.

los: {direct: false, bs_ris: true, ris_user: true}  # Whether each link has a line of sight: true, false, or random by the standard's probability.
shadowing: true  # Whether the links have log-normal shadowing.
blockage_db: 35  # A further loss on the direct link, without which a small surface hardly matters.
receivers: {}  # Further receivers, such as an eavesdropper: eve: [x, y, z] adds its links to problem.extras.
