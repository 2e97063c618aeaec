"""The clutches and forks: their state, what they are asked, and the commands that result."""
