"""The stage that protects a plan against random defects, with safety stock and slack."""
