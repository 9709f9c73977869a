"""dbsample against what people would write instead, as ratios within one run."""
