"""Turns travel times, orders and a fleet into timed plans. It uses no file and no SQL."""
