"""The hand-written base of the generated classes. It is no public interface."""
