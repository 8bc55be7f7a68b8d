# Channels from a .npz, .mat or .h5 file, or a folder of files. See docs/channel-files.md.
name: file
path: null  # The file, or a folder with one file for each link.
names:  # The variable that holds each quantity. Null ignores the quantity.
  direct: direct
  ris_user: ris_user
  bs_ris: bs_ris
  cascaded: cascaded  # It is used if this key is given, or if ris_user or bs_ris is absent.
  side: side
  noise: noise
  noise_dbm: noise_dbm
  weights: weights
realization_axis: auto  # Also first, or last.
complex_axis: auto  # The axis of real and imaginary parts: also first, last, or none for real channels.
axes: {}  # The order of a link's axes, where the sizes leave it open.
sizes: {S: null, M: null, N: null}  # The true sizes, where axes of length 1 were left out.
conjugate_transposed: []  # The links that are stored as Hermitian transposes, such as direct or eve_direct.
transposed: []  # The links that are stored as plain transposes.
conjugated: []  # The links that are stored as complex conjugates.
receivers_as_stored: false  # True keeps what these lists say of the users' links from applying to other receivers.
prefer_cascaded: false  # True reads the cascaded channels even if the file also holds ris_user and bs_ris.

side: null  # Each user's side, r or t, in place of the file's.
noise: null  # The linear noise power, in place of the file's.
noise_dbm: null  # The noise power in dBm, in place of the file's.
weights: null  # The users' weights, in place of the file's.

extras: []  # Variables for problem.extras, besides the fields of a struct of that name.
user_antennas: null  # The rows that each user has, where the file has no variable of this name.
n_subcarriers: null  # The subcarriers of the links, where the file has no variable of this name.
as_truth: false  # True takes the estimates of an export for the true channels.
max_gib: 4  # The most memory that the links may take.
