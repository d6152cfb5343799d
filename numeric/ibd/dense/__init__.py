"""IBD of sib pairs from dense SNPs, with linkage disequilibrium and genotyping errors."""
