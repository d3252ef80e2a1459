"""Strategies that draw many steps and let a surrogate pick one."""
