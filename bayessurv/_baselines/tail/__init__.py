"""The *tail* of a baseline hazard, which is its part after the follow-up, under ``tail="trend"``."""
