"""The measures of the top, computed from its components. `engine.Engine` chooses the method for each."""
