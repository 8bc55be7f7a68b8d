# A street, traced by Sionna RT. The surface is a window in a facade: it reflects to users in the street, and transmits to
# users indoors. Positions are [x, y, height] in metres; power_db is in dBm. See docs/channel-models.md.
name: raytraced
scene: simple_street_canyon  # A scene that Sionna ships, free_space, or the path of a Mitsuba .xml file.
carrier_ghz: 3.5  # The carrier frequency.
bandwidth_mhz: 20  # The bandwidth, which sets the thermal noise, and which any subcarriers fill.
noise_figure_db: 7  # The noise figure of a user.

bs: [24, -12, 10]  # The position of the base station, whose array lies along y.
surface: [0, 9.57, 4]  # The position of the surface. It lies in a plane of constant y, and faces the base station.
surface_rows: 4  # The rows of a planar surface. 1 is a linear one.
thickness_m: 0.4  # The distance between its front and its back, so that a wall fits between them.
element_pattern: cosine  # Also isotropic.
reflecting: {users: 3, x: [-14, 0], y: [-8, -2], height_m: 1.5}  # The number of users on the reflecting side, and their area.
transmitting: {users: 2, x: [-6, 6], y: [12, 18], height_m: 1.5}  # The same for the transmitting side.
spots: 200  # The positions that are traced in each area. The seed drops the users on them.
receivers: {}  # Further receivers, such as an eavesdropper: eve: [x, y, z] adds its links to problem.extras.

max_depth: 3  # The most reflections of a ray.
rays: 200000  # The rays that each sender launches.
refraction: false  # True lets rays through the walls.
diffraction: false  # True lets rays bend around edges.
