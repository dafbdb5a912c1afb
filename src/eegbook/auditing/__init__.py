"""Whether a classifier's score is real: the design, the test, leaks, probes and the report."""

from eegbook.auditing._audit import audit
from eegbook.auditing._data import brain_channels as brain_channels
from eegbook.auditing._plan import Plan
from eegbook.auditing._plan import plan as plan
from eegbook.auditing._predictions import audit_predictions as audit_predictions
from eegbook.auditing._probes import Probes
from eegbook.auditing._report import Report
from eegbook.auditing._words import VERDICTS as VERDICTS

__all__ = ["Plan", "Probes", "Report", "audit"]
