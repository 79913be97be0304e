from rdexplore.cli import main

raise SystemExit(main())
