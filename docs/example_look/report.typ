// A department's look, in format 1. Put this file beside the masters, and `labkit release` hands it out.
#let maroon = rgb("#7a1f2b")

#set text(font: "New Computer Modern", size: 11pt)
#set par(leading: 0.8em)
#set page(header: text(9pt, maroon)[Department of Mechanical Engineering #h(1fr) #report.course])
#show heading: set text(maroon)

// `report` holds the title, course, instructor and date, and the authors as (name, ID).
#show <title-block>: block(width: 100%, inset: 12pt, stroke: 1pt + maroon)[
  #text(17pt, maroon, strong(report.title))

  #for (name, id) in report.authors [#name (#id) \ ]
  #report.date
]
