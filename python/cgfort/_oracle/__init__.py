"""The oracle: checks of another implementation against ours."""

from cgfort._oracle.parts.rule_check import check_rule
from cgfort._oracle.parts.search_check import check_line_search
from cgfort._oracle.verification import verify

__all__ = ["check_line_search", "check_rule", "verify"]
