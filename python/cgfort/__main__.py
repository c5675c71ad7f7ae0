from cgfort._command import main

raise SystemExit(main())
