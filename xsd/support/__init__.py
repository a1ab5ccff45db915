"""What the generated classes stand on. codegen.py copies it from xsd/support; it is no public interface."""
