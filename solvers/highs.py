"""The one way to start HiGHS."""

import highspy


def new_highs() -> highspy.Highs:
    """Silent, and on one thread. A process has one pool of threads, and HiGHS refuses to run with another size."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs
