"""The constants of the search in scans, each with its reason."""

# ---- Screening
RADII = (1 / 40, 1.5, 13)  # In wavelengths, and how many. Neighbours then differ by 20% in echo.
LIKELY_RADIUS = 0.25  # In wavelengths: about the smallest that the hyperbola tells from a point.
UNLIKELY_RADIUS = 0.02  # The share of its gain that a size loses for each squared e-fold from that.
PHASES = 4  # To a row of the grid, which is half a period of the echo.
PEAK_SEPARATION = 0.6  # In wavelengths: nearer peaks of the envelope are one echo.
CLEARANCE = 0.02  # In wavelengths. A circle nearer the interface needs many nodes.
WEAKEST_MATCH = 0.4  # An echo may be this share of a circle's, as where the loss is unknown.
OTHER_KIND = 0.7  # The share of its gain that counts for a kind other than the first.
BATCH = 0.25  # Of the best gain. Weaker places may be sidelobes of stronger ones, and must wait.

# ---- Evidence
FOOTPRINT_BLUR = 3.0  # In samples, or about one pulse to each side.
FOOTPRINT_EDGE = 0.1  # Of an echo's highest power: the half-way point of its footprint.
MODEL_ERROR_PRICE = 0.3  # Of the product of the norms of residual and data, which a ghost can fake.
CONSTANT_PRICE = 0.5  # Of what is left near it, for a fitted constant or another kind.
OUTLINE_PRICE = (
    1.0  # A free outline can bend to any error of the model, so must halve what is left.
)
OUTLINE_NOISE_PRICE = 25.0  # About twice its well-determined orders.
GROUND_PRICE = 0.12  # Of all that is left, for each quantity of the ground.
PULSE_PRICE = 0.7  # Of all that is left, to doubt the shape and size of the first arrival,
PULSE_DOUBT = 0.05  # which is good to this share at best.
SAME_SCENE = 0.1  # Of what is left. A smaller gain is the same minimum, found again.

# ---- What is worth a fit
PROMISE = 0.5  # Of its price: the gain that screening, or a linear model, must foresee.
SURE = 2.0  # Of its price. Such an obstacle is added before any other change is tried.
GROUND_PROMISE = 0.015  # Of the cost's scale. Loss acts exponentially, so far exceeds its promise.
NEIGHBOURS = 0.5  # In wavelengths. Curves nearer than this may be parts of one body.
MOST_FAILURES = (
    2  # Obstacles that are not improved, from the worst fitted on, before the rest pass.
)
SETTLED = 0.4  # In cost, or under 1% of what is left.
