"""Every constant of the search, with its reason. `bench/sensitivity.py` halves and doubles each."""

# ---- Stages
STAGE_WIDTH = 0.12  # Frequencies within this share of each other tell the same, so join together.
LONGEST_LEAP = 0.9  # A good fit is still in the right valley at a frequency this share higher.
RECOVERED_ERROR_FLOOR = 2e-3  # Phase retrieval leaves this relative error, however clean the cube.
MOST_CUBE_PAIRS = 256  # A larger cube that is not recovered costs too much: only its diagonal fits.
DECIDING_STAGE = 2  # Only by this stage do the data tell one count or material from another.

# ---- Seeds: the circles from which obstacles grow
SEED_PER_LONGEST_WAVELENGTH = 1 / 16  # In the Rayleigh range the misfit has a single valley.
SEED_PER_IMAGE_WAVELENGTH = 2.0  # A larger seed would waste what the image resolves.
SEED_PER_REGION = 1 / 8  # Several must fit across the region.
SEED_SEPARATION = 3.5  # In radii: neighbours need room to grow.
SEED_SHRINKAGE = 0.6  # A circle this much smaller fits a tight place, or inside a grown curve.
SEED_SIZES = 4  # A place with no room after this many sizes is no place for an obstacle.
RADIUS_STEP, RADIUS_STEPS = 0.6, 8  # With few stages a seed cannot grow, so its radius is scanned.
SEED_PHASES = 6  # And its depth across a fringe, since a seed that is out of phase only shrinks.
BRIGHT_PEAK = 0.55  # Of the highest. Sidelobes stay below it.
FAINT_PEAK = 0.2  # An obstacle in another's shadow still reaches this.
PEAK_CONTRAST = 3.0  # Over the median. In an image of noise no peak stands so high.
PEAK_SEPARATION = 2.0  # In the image's wavelengths: nearer peaks are on one body.
IMAGE_BLUR = 0.5  # In seed radii, or half wavelengths: it merges the specular points of one body.
PERIODS = 5.0  # Of a sparse cube's image. Across more, too many places compete for each echo.
REGION_MARGIN = 0.75  # In longest wavelengths round the bright part, for what lies in shadow.
REGION_IMAGE_MARGIN = 6.0  # In the image's wavelengths: a body reaches far behind its lit side.
ONE_SIDED = 0.3  # Sources whose mean direction is shorter than this light every side.

# ---- When data count as explained
ALLOWANCE = 0.04  # A share over the expected squares, for the errors of the series and the solver.
RECOVERED_ALLOWANCE = 1.0  # The errors of a recovered field are known only roughly.
CHANCE_DEVIATIONS = 4.0  # Of chi-squared: chance almost never fails a true scene.
FAR_OFF = 10.0  # An excess over this is a wrong scene, not a wrong detail.
NEARLY_WHITE = 0.15  # A residual with a smaller smooth share leaves nothing to find.
RECEIVERS_FOR_WHITENESS = 64  # Between fewer, an echo can look as white as noise.
QUIETER = 2.0  # Noise that was overestimated by this factor has left a fit too loose.
SETTLED = 0.02  # Of the independent values. The next stage would undo smaller gains.
NEGLIGIBLE_GAIN = 1.0  # In cost: one standard deviation of one parameter.

# ---- Prices, in cost
OBSTACLE_PRICE = 40.0  # Well beyond what its dozen free numbers gain by chance.
MODEL_ERROR_PRICE = 0.15  # Per independent value, since any new freedom absorbs model error.
RAW_MODEL_ERROR_PRICE = 0.5  # The same for raw data, whose misfit is mostly model error.
SAME_COUNT_PRICE = 0.25  # Of an obstacle's. A smaller gain is the same minimum, found again.
CONSTANT_PRICE = 15.0  # A fitted material constant can mimic a simpler kind.
GROUND_PRICE = 20.0  # For each quantity: four and a half deviations, which chance does not reach.
GROUND_ERROR_PRICE = 0.7  # Any ground patches a wrong scene a little. A true one halves its misfit.
MIMICRY_MISFIT = 2.0  # A simpler kind within this factor, on the same curves, gets a refit.
PLAINLY_NEEDED = 4.0  # Per independent value. No refit wins back a removal that costs more.
VANISHING_RADIUS = 0.2  # Of a seed's. The data are pushing such an obstacle out.

# ---- The verdict
WIDE_STAGES, WIDE_BAND = 5, 4.0  # No wrong scene keeps in step over so many, and two octaves.
TIE = 12.0  # In cost. A rival that is this near cannot be ruled out.
SERIOUS = 100.0  # In cost. Fitting to the end does not win back more.
PLACE_ERROR = 0.12  # Of the data's squares: what phases alone may miss of a moved scene's echo.
SOLVED_PLACES = 24  # One solve each is cheap, and the depths along one fringe are about so many.
DEPTH_STEP = 1 / 16  # In wavelengths. An echo off the interface repeats every half of one.
MOST_DEPTHS = 80  # Deeper than that it is too faint to favour a depth.
DEPTHS = 6  # That get a fit. A shape from the wrong depth ranks the others only roughly.
MOST_CONTESTS = 3  # A rival that wins has rivals of its own, but seldom twice.
IN_A_ROW = 0.999  # Probes whose offsets are this well aligned cannot tell their two sides apart.
SAME_PLACE = 0.5  # In radii. A curve that has moved less still covers most of where it was.
SAME_PLACE_WAVELENGTHS = 1 / 16  # And nobody asks for the place of a speck more finely than this.
SAME_SHAPE, BANDS_APART = 0.1, 3.0  # Another shape lies more radii, and more deviations, away.
FURTHER_FREQUENCY = 1.4  # No ratio of small numbers, at which fringes would meet again.
PAIRED_SOURCES = 16  # Among so many, some pair has nearly the best angle.
DECIDING_DIFFERENCE = 3.0  # Times the noise. That shows in a single column.
BETTER_EXPLANATION = 0.7  # Of the misfit. It halves the squares, which mere freedom does not.
MODEL_ERROR = 0.5  # No instrument's model is worse than this misfit.
MOST_VARIATION_LEFT = 0.25  # Any speck gives the mean intensity. A true scene gives the pattern.
LEAST_STRUCTURE, VERY_NOISY = 0.25, 0.25  # A real obstacle removes more of such data's variation.

# ---- Budgets, which make the search end
MOST_RIVALS, FEWEST_RIVALS = 16, 8  # In a round. At high stages they cost more, and seldom win.
MOST_RANDOM_STARTS = 40  # Each has only a small chance.
MOST_EFFORT = 500  # Stages climbed by all rivals together. A crowd counts several times.
MISTAKE_EFFORT = 30  # The same for each usual mistake. Data that are put right need few rivals.
MOST_FAILED_STAGES = 3  # By then the fault is in the model, and no rival will mend it.
MOST_OBSTACLES = 16  # The dense solver's cost grows with the cube of the count.
MOST_DOUBTED_LAYERS = 2  # From the top. Each doubles the solves, and deeper ones show less.
DECISIVE_GAIN = 8.0  # A rival that divides the excess by this ends the round.
FAR_BEHIND = 3.0  # A rival with this many times the leader's excess will not catch up.

# ---- Proposals
CROWD = 3  # Among so many, long waves can miss an obstacle.
PLACES = 3  # From each image. The best may be an alias, and lower peaks are mostly sidelobes.
AT_THE_KINK = 1e-3  # In the speed's parameter. A start from nearer is a start from the kink itself.
LIKELY_SPEED = 0.1  # A speed that has changed by less is more likely mended than a patch.
SCATTER_REACH = 0.5  # In longest wavelengths: the pairs place a scene about this well.
SPLIT_OFFSET = 0.6  # Of the half length: where the two ends of a dumbbell have their centres.
JOIN_GAP = 0.7  # In smaller radii. Across a wider gap two curves are two bodies.
TOUCHING = 0.2  # The same, for curves that have run into each other.
JOIN_FILLET = 0.3  # In smaller radii: a narrower neck would pinch off.
LEAST_DENT = 0.01  # Of the area. A smaller dent is a ripple, and no mouth of a cavity.
SLOT_DEPTHS = (0.3, 0.55, 0.8)  # Of what lies behind the dent: one should be in the right fringe.
SLOT_WIDTHS = (0.75, 0.5)  # Of its mouth, so that walls remain.
LEAST_LOBE = 0.4  # Of the largest one's radius. A smaller one is a corner.
LOBES_APART = 1.2  # Times the sum of their radii. Nearer discs lie in one blob.
PLAIN_ORDERS = 5.0  # They still hold a horseshoe.
MOST_LOBES = 3  # A curve with more is one long body.
TRACE_ROUNDING, TRACE_ORDERS = 0.06, 32  # Corners rounded by this many radii fit in such a series.

# ---- Sketches
SKETCH_STAGE = 4  # By then no stiff curve can stand in for a neighbour that is missing.
SKETCH_ERROR = 0.05  # The misfit that stiff curves leave of any blobs.
SKETCH_RECEIVERS = 96  # Long waves vary too slowly for more to tell anything.
GOOD_SKETCH = 1.5  # Times its noise. A worse one lacks an obstacle, and is not worth a trial.
STIFF = 0.06  # The spread of a stiff curve. It can hold a blob, but grows no tail.
MARK_PRICE = 0.08  # Per independent value. A false mark seldom gains more.
GLINT_SPREAD = 0.25  # In usual radii: how well a peak of the image gives a lit point.
OWN_GLINT = 0.6  # In radii. A peak so near a lit point is on that obstacle.
SIZE_SPREAD = 0.12  # Of the logarithm of a radius. With more, one mark swells over two obstacles.
SKETCH_RADIUS = 1.7  # In seed radii: where marks start, before any size is usual.
NEWCOMER, SWOLLEN = 0.8, 1.15  # In usual radii: a new mark, and the largest that hides no gap.
NEAR_MARKS = 0.5  # In smaller radii. Two marks that are nearer may be the halves of one body.
FAINT_STARTS = 6  # The count of bright peaks is at most so far from the count of obstacles.
SHADOW_REACH = 6.0  # In usual radii. Further from all marks, nothing would be in shadow.
SKETCH_GRID_POINTS = 2500  # The residual shows only the area in which a body is missing.
MARK_STRENGTHS = (2, 4, 8)  # As a monopole. No body of full size hides in plain view.
MOVE = 1.2  # In usual radii: a mark finds its place from about half as far.
STARTS = 15  # In one race, however large the crowd.
CLEAR_WIN = 3.0  # In prices of a mark. No false one gains so much, so no other race is needed.
NEIGHBOURLY = 2.5  # In a newcomer's radii. A mark that is nearer has bent to make up for it.
HINTS = 2  # From swollen ends, and from glints. Further ones are seldom right.
PATIENCE = 3  # Pairs of races that do not pay, before a walk ends.
# The stage of each heat, the share of independent values, the steps, and how many go on.
Heat = tuple[int, float, int, int]
NEAR_HEATS = ((2, 0.1, 3, 10), (3, 0.2, 3, 8), (4, 0.4, 4, 2), (4, 0.4, 12, 1))
HEATS = ((1, 0.1, 4, 10), (2, 0.1, 3, 7), (3, 0.2, 3, 4), *NEAR_HEATS[2:])
LOOK = ((4, 0.1, 2, 1),)  # The residual of a stiffer fit shows better what is missing.
NEARLY_RIGHT = 0.15  # Under this misfit the longest waves would only pull marks off their places.

# ---- A body within a body
BORE, CORE = 0.75, 0.5  # The inner radius over the outer, at which a pipe and an inclusion start.
LEAST_HOLLOW = 0.15  # In the hull's radii. A narrower dent is no ring round an inclusion.
HOST_CONTRASTS = (0.5, -0.5)  # Powers of the blend's ratio. A wall often lies on the other side.
HOST_GROWTH = 0.4  # In its logarithm, the blend's size lies this share of the way to the inner one.
FAST_AND_SLOW = (0.75, 1.3)  # Ratios to start from, where no blend says which.
HOST_PER_LONGEST_WAVELENGTH = 1 / 6  # The largest radius that the longest waves still pull in.

# ---- Grids on which places are sought
MOST_GRID_POINTS = 20_000  # It keeps a grid about as cheap as a fit.
FRINGE_POINTS_PER_WAVELENGTH = 16  # A fringe is half a wavelength, and its top must be hit.
FRINGE_SEPARATION = 0.25  # In wavelengths: nearer places are on the same fringe.
DERIVATIVE_POINTS_PER_WAVELENGTH = 6  # A peak is about half a wavelength wide.
DERIVATIVE_RECEIVERS = 96  # More add time, and nothing to the image.
DERIVATIVE_DEPTH = 0.05  # In wavelengths. Nearer the interface the Green function is dear.
DERIVATIVE_CLEARANCE = 0.25  # In radii. Nearer a curve its nodes do not resolve the field.
POINTS_AT_ONCE = 2048  # It bounds the memory, and changes no result.
MONOPOLE_STRENGTHS = (0.25, 0.5, 1, 2, 4, 8)  # A monopole's is at most 4; larger bodies echo more.
MONOPOLE_PHASES = 8  # The best phase is then missed by little.

# ---- Gains of single probes
ROUGH_GAINS = 4.0  # Times what noise gives. No scene makes neighbouring receivers differ so.
GAINS_LEAVE = 0.15  # Of the squares. Gains take less than that off the misfit of a wrong scene.
MOST_GAINS = 0.3  # Per measured number. More leave too little to check the scene by.
