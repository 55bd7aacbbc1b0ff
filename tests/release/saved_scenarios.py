"""What a scenario file holds, as the vaxfield that is imported reads it."""

from release.calls import plain


def contents(scenario):
    """The keys, and the order of the swept ones, which sets the labels and the order of a study's settings."""
    keys = scenario.to_dict()
    return {"keys": plain(keys), "sweep order": _paths(keys.get("sweep", {}))}


def _paths(sweep, prefix=""):
    if isinstance(sweep, list):
        return [_paths(table) for table in sweep]
    paths = []
    for key, value in sweep.items():
        if isinstance(value, dict):
            paths += _paths(value, f"{prefix}{key}.")
        else:
            paths.append(prefix + key)
    return paths
