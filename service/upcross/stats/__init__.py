"""Statistics on plain arrays: FPCA, margins, vine copulas and conditional tails."""
