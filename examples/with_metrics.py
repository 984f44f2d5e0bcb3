"""Keep a simulation's other results beside the value that is searched."""

import optide


def beam(point):
    mass = 7.8 * point["width"] * point["height"]
    sag = 100 / (point["width"] * point["height"] ** 3)
    return optide.Answer(mass + sag, metrics={"mass": mass, "sag": sag})


result = optide.minimize(beam, {"width": (1, 5), "height": (1, 5)}, max_evaluations=50)
print(result.metrics)  # Those of the best point.
first = result.evaluations()[0]
print(first["mass"], first["start_time"], first["duration"])
