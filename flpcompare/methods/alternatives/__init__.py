"""Good layouts that really differ from the best one."""
