"""What git remembers of each model: its versions, its acceptances, and how far it has drifted."""
