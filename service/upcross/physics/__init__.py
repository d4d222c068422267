"""Wave theory, kinematics, and the two built-in seas."""
