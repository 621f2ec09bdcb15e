from hedgerow.testing import checked as checked
from hedgerow_plugins.conformance import *  # noqa: F403
