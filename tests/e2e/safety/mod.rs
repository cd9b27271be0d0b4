//! Faults and bad replies neither duplicate nor destroy.
