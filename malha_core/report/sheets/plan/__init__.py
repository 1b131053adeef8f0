"""The sheets that show a plan, which Otimizar and Simular write."""
