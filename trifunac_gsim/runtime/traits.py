"""What a job does that relies on the engine behaving as we expect.

Each patch and each known-answer case names a combination of these traits. A job needs the patch,
or relies on the case, if it has every trait of that combination.
"""

from enum import Flag, auto


class Trait(Flag):
    # What is computed.
    CURVES = auto()  # hazard curves from sources
    DISAGGREGATION = auto()
    FIELDS = auto()  # ground-motion fields, of a scenario or of sampled events
    EVENTS = auto()  # sampled events
    RISK = auto()
    SPECTRA = auto()  # the engine's own uniform hazard spectra
    UHS_COMMAND = auto()  # trifunac uhs

    # The IMTs and the branches of the logic tree.
    VELOCITY = auto()  # PSV(T) or SV(T)
    RAYLEIGH = auto()
    IPE = auto()  # an intensity prediction equation
    WRAPPERS = auto()
    IMT_WEIGHTS = auto()  # weights by IMT, or a weight of 0
    COEFFS_FILE = auto()
    SITE_COLUMNS = auto()  # mmi or component, from the site model

    # Sources and options.
    MULTI_FAULT = auto()
    WRITTEN_RUPTURE = auto()  # from a rupture file, and not from a source
    CONVERSION = auto()  # of the horizontal component
    CORRELATION = auto()  # between sites
    REBUILT_BRANCHES = auto()  # with_betw_ratio, or a collapsed logic tree
    PARENT = auto()  # the job starts from another calculation
    SITE_LABELS = auto()


NO_TRAITS = Trait(0)
