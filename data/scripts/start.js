// Brings any of pigtrail's pages to life. Without it, a page shows its summary.

document.documentElement.classList.add("scripted");
sortPageTables();
countOverdue();
drawFigures();
if (PAGE.part_count) startViews();
