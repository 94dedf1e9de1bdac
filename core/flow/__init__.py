"""The feeder compiled to arrays, the batched sweep, and its figures."""

from core.flow.network import Network, compile_feeder
from core.flow.results import Figures, Flow, State
from core.flow.solver import flow_of, solve

__all__ = ["Figures", "Flow", "Network", "State", "compile_feeder", "flow_of", "solve"]
