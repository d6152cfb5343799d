"""Results for Sham et al. (2002): the regression of IBD sharing on traits."""
