"""The nf2ff service. Its public interface is its HTTP routes, not these modules."""
