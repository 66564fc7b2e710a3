from revenue_index.cli import main

main()
