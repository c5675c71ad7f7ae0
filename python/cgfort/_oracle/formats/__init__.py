"""Traces as files and containers. Nothing here judges one."""
