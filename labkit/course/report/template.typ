// The look of a report. Python calls these functions with strings, never with markup.
#let (accent, grey) = (rgb("#00568a"), luma(95))
#let colours = (right: rgb("#00795a"), answered: rgb("#00795a"), warning: rgb("#8a6100"))
#let colour(state) = colours.at(state, default: rgb("#b34700"))
#let small-label(body, fill: grey) = text(8pt, fill, tracking: 0.06em, upper(body))

#let paragraph(body) = parbreak() + body + parbreak()
#let lead(body) = block(width: 100%, sticky: true, body)
#let quotation(body) = block(inset: (left: 1em, y: 0.2em), stroke: (left: 1.5pt + luma(200)), body)
#let verbatim(source) = raw(source, block: true)
#let python(source) = raw(source, block: true, lang: "python")
#let anchor(number) = block(sticky: true, spacing: 0pt)[#metadata(number)<task>]
#let absent(message) = block(
  width: 100%, above: 0.8em, inset: 7pt, stroke: 0.5pt + luma(180), emph(message),
)
#let remark(state, message) = block(above: 0.8em, text(9.5pt, colour(state), message))
#let notes(title, items) = block(
  width: 100%, above: 1em, inset: 8pt, stroke: 0.6pt + colours.warning, breakable: items.len() > 4,
  text(9.5pt, block(sticky: true, below: 0.7em, strong(title)) + list(indent: 0pt, ..items)),
)
// An output. Paragraphs after a table are its notes.
#let shown(body, has-table) = block(width: 100%, spacing: 1.4em, {
  show figure: set block(below: 0.8em)
  set align(center) if has-table
  text(9.5pt, body)
})

#let answer(label, body) = context block(
  width: 100%, above: 0.8em, inset: (x: 10pt, y: 8pt),
  fill: rgb("#f0f6fa"), stroke: (left: 2pt + accent),
  breakable: measure(body, width: 15cm).height > 5cm,
  block(sticky: true, below: 0.7em, small-label(label, fill: accent)) + body,
)

#let gap(typed) = highlight(fill: rgb("#ffe3cf"), text(colour("gap"), strong("?" + typed)))
#let power(digits) = super(typographic: false, size: 0.72em, digits)
// "Claux et al. [2]". The numbered style alone would name every author, with initials.
#let authors-of(key) = cite(key, form: "author", style: "apa")
#let named(name, body) = if name == none { body } else [#body#label(name)]
#let section(name, level, numbered, body) = named(
  name, heading(level: level, numbering: if numbered { "1.1" }, body),
)
#let refer(name) = context {
  let found = query(label(name))
  if found.len() != 1 { return gap("@" + name) }
  if found.first().numbering == none { found.first().body } else { ref(label(name)) }
}

#let glyphs(characters) = characters.clusters().map(each => [#symbol(each)]).join()
#let boxed(body) = box(stroke: 0.5pt, inset: 3pt, baseline: 3pt, math.equation(math.display(body)))
#let aligned(..rows) = math.mat(delim: none, row-gap: 0.7em, ..rows.pos().map(row => (
  math.display(row.enumerate().map(((n, cell)) => {
    if n > 0 { $&$.body }
    if n > 0 and calc.even(n) and row.len() > 3 { h(2em) }
    cell
  }).join()),
)))
#let formula(body, displayed, name) = context {
  let width = measure(math.equation(block: displayed, body)).width
  assert(width < 28cm, message: "too long to shrink, so it has to be shown as typed")
  if not displayed and width < 15cm { return math.equation(body) }
  layout(page => {
    let (room, numbering) = if name == none { (page.width, none) } else { (page.width - 2cm, "(1)") }
    set text(size: 1em * (room / calc.max(width, room)))
    block(width: 100%, named(name, math.equation(block: displayed, numbering: numbering, body)))
  })
}

#let exhibit(name, caption, kind, body) = named(name, figure(kind: kind, caption: caption, body))
#let tallest = state("tallest", 18cm)
#let picture(name, caption, file, alt, wanted) = exhibit(name, caption, image, layout(page => {
  let natural = measure(image(file))
  let (width, height) = if wanted == none { (natural.width * 0.75, tallest.get()) } else {
    (if type(wanted) == ratio { wanted * page.width } else { wanted }, 18cm)
  }
  let width = calc.min(width, page.width, height * (natural.width / natural.height))
  image(file, width: width, alt: if alt != "" { alt })
}))

// Sizes are each column's longest word and longest cell, in characters.
#let tabulate(name, title, sizes, head-rows, rows, head, body) = {
  let ruled(columns) = table(
    columns: columns, inset: (x: 0.55em, y: 0.4em),
    stroke: (_, y) => if y > head-rows { (top: 0.3pt + luma(215)) },
    table.hline(y: 0, stroke: 0.8pt),
    ..if head-rows > 0 { (table.header(..head, table.hline(y: head-rows, stroke: 0.5pt)),) },
    ..body,
    table.hline(y: rows, stroke: 0.8pt),
  )
  set par(justify: false)
  show "_": "_" + box()
  show table.cell: cell => if cell.y < head-rows { strong(cell) } else { cell }
  let fitted = layout(page => {
    set text(9.5pt)
    for size in (9.5pt, 9pt, 8.5pt) {
      let unwrapped = text(size, ruled(sizes.len()))
      if measure(unwrapped).width <= page.width { return unwrapped }
    }
    let least = sizes.map(((word, _)) => word + 2.5)
    let wanted = sizes.map(((word, cell)) => cell - word)
    let size = calc.min(9pt, page.width / (0.52 * least.sum()))
    let share = (page.width / (0.52 * size) - least.sum()) / calc.max(wanted.sum(), 1)
    text(size, ruled(least.zip(wanted).map(((a, b)) => (a + b * calc.max(share, 0)) * 1fr)))
  })
  show figure: set block(breakable: body.len() > 14 * sizes.len() or sizes.any(s => s.last() > 59))
  if title == "" and name == none { align(center, fitted) } else { exhibit(name, title, table, fitted) }
}

// What a lesson and a paper share.
#let pages(title, name, listing, body) = {
  set document(title: title, author: name)
  set text(font: ("Libertinus Serif", "DejaVu Sans"), size: 11pt, lang: "en", region: "gb")
  set par(justify: true, leading: 0.6em, spacing: 1em)
  set page("a4", margin: (x: 2.4cm, y: 2.5cm), numbering: "1 of 1", header: context {
    if here().page() > 1 { text(9pt, grey, title + h(1fr) + name) }
  })
  set list(indent: 0.6em)
  set enum(indent: 0.6em)
  show heading: set text(accent, hyphenate: false)
  show heading: set block(above: 1.5em, below: 0.8em)
  show heading.where(level: 1): set text(14pt)
  show heading.where(level: 2): set text(11.5pt)
  show link: set text(accent)
  show raw.where(block: true): set text(7.1pt) // A line of 100 characters just fits.
  show raw.where(block: true): set par(justify: false)
  show figure: set block(spacing: 1.4em)
  show figure.where(kind: table): set figure.caption(position: top)
  show figure.caption: it => block(sticky: it.position == top, align(left, text(9.5pt)[
    *#it.supplement #context it.counter.display(it.numbering).* #it.body
  ]))
  show " %": "\u{a0}%"
  // A word that is too long for a line may break anywhere.
  show regex("\\S{45,}"): word => word.text.clusters().map(box).join()

  body
  if listing != () {
    pagebreak(weak: true)
    heading("Appendix: the code")
    for (number, (place, source)) in listing.enumerate(start: 1) {
      if source.trim() == "" { continue }
      block(sticky: true, above: 1.3em, below: 0.6em, text(9pt, grey)[Code cell #number · #place])
      quotation(python(source))
    }
  }
}

#let lesson(title, name, id, tasks, body, date, stopped, listing) = pages(title, name, listing, {
  small-label("Laboratory report")
  block(above: 0.9em, par(justify: false, text(21pt, accent, hyphenate: false, strong(title))))
  block(width: 100%, inset: (y: 9pt), stroke: (y: 0.6pt + accent), grid(
    columns: (2fr, 1fr, auto), column-gutter: 1em, row-gutter: 0.6em,
    ..("Name", "Student ID", "Date").map(small-label), ..(name, id, date).map(text),
  ))
  if stopped != "" { remark("stopped", stopped) }
  if tasks != () {
    set text(9.5pt)
    context grid(
      columns: (1fr, auto, 3em), align: (left, left, right), inset: (y: 0.3em),
      ..("Exercises and questions", "Status", "Page").map(small-label),
      ..tasks.enumerate(start: 1).map((((number, (heading, state)))) => {
        let found = query(<task>).find(anchor => anchor.value == number)
        let page = if found != none { link(found.location(), str(found.location().page())) }
        (heading, text(colour(state), state), page)
      }).flatten(),
    )
    line(length: 100%, stroke: 0.6pt + accent)
  }
  body
})

#let abstract(title, body) = pad(x: 1.2cm, top: 0.4em, bottom: 0.6em, {
  show heading: set text(11pt)
  show heading: set align(center)
  title
  text(10pt, body)
})

#let paper(title, course, authors, body, date, stopped, listing) = {
  show: pages.with(title, authors.first().first(), listing)
  set document(author: authors.map(array.first))
  show heading.where(level: 1): set text(13pt)
  show raw.where(block: true): set text(8pt)
  show bibliography: set text(10pt)
  show bibliography: set par(justify: false)
  tallest.update(7.5cm) // A photograph would otherwise fill most of a page.
  align(center, {
    set par(justify: false)
    small-label(if course == "" { "Laboratory report" } else { course })
    block(above: 1.1em, below: 1.4em, text(19pt, accent, hyphenate: false, strong(title)))
    authors.map(((name, id)) => box(inset: (x: 1em, bottom: 0.4em), baseline: 100% - 1em, {
      name
      if id != "" { linebreak() + text(9.5pt, grey, id) }
    })).join(" ")
    block(above: 0.8em, text(9.5pt, grey, date))
  })
  line(length: 100%, stroke: 0.6pt + accent)
  if stopped != "" { remark("stopped", stopped) }
  body
}
