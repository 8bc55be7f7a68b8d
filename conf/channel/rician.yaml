# Physical units: metres, and power_db in dBm. Gains are at 1 m. Rician factors are linear; 0 is Rayleigh.
name: rician
bs: [0, 0, 10]  # The position of the base station, in metres, or a list of several.
surface: [50, 10, 5]  # The position of the surface, or a list of several.
surface_rows: 1  # The rows of a planar surface. 1 is a linear one.
direct: {gain_db: -55, exponent: 3.5, rician_factor: 0}  # The direct link. Its gain at 1 m is -30 dB, less 25 dB of blockage.
bs_ris: {gain_db: -30, exponent: 2.2, rician_factor: 2}  # The link from the base station to the surface.
ris_user: {gain_db: -30, exponent: 2.2, rician_factor: 2}  # The link from the surface to a user.
noise_dbm: -100  # The noise power of a user, in the whole band.
carrier_ghz: 3.5  # The carrier frequency. This and the next two keys matter only with n_subcarriers.
bandwidth_mhz: 20  # The width of the band that the subcarriers fill.
delay_spread_ns: 50  # The RMS delay spread of each link's scattered part, whose delay profile is exponential.
drawn_antennas: null  # Draws this many antennas and takes the first n_antennas, which pairs the draws along that key.

placement: fixed  # Fixed is the listed positions. Random drops the users around the surface in each realization.
reflecting_users: [[50, 0, 1.5], [55, 0, 1.5], [53, 5, 1.5]]  # The positions of the users on the reflecting side.
transmitting_users: [[50, 20, 1.5], [55, 15, 1.5]]  # The positions of the users on the transmitting side.
user_shift_m: 0  # Moves all users along x.
drop: {reflecting: 3, transmitting: 2, min_radius_m: 3, max_radius_m: 10, height_m: 1.5}  # The numbers of users and the half rings of a random placement.
receivers: {}  # Further receivers, such as an eavesdropper: eve: [x, y, z] adds its links to problem.extras.
