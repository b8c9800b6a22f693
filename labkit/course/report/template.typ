// The look of a report. Python calls these functions with strings, never with markup.
#import "report.typ": look
#let settings = json("settings.json")
#let is-paper = settings.write_up
#let word(english) = settings.words.at(english, default: english)
#let (accent, grey) = (rgb("#00568a"), luma(95))
#let colours = (right: rgb("#00795a"), answered: rgb("#00795a"), warning: rgb("#8a6100"))
#let colour(state) = colours.at(state, default: rgb("#b34700"))
#let small-label(body, fill: grey) = text(8pt, fill, tracking: 0.06em, upper(word(body)))

#let paragraph(body) = parbreak() + body + parbreak()
#let lead(body) = block(width: 100%, sticky: true, body)
#let quotation(body) = block(inset: (left: 1em, y: 0.2em), stroke: (left: 1.5pt + luma(200)), body)
#let verbatim(source) = raw(source, block: true)
#let python(source) = raw(source, block: true, lang: "python")
#let anchor(number) = block(sticky: true, spacing: 0pt)[#metadata(number)<task>]
#let absent(message) = block(
  width: 100%, above: 0.8em, inset: 7pt, stroke: 0.5pt + luma(180), emph(word(message)),
)
#let remark(state, message) = block(above: 0.8em, text(9.5pt, colour(state), message))
#let notes(title, items) = block(
  width: 100%, above: 1em, inset: 8pt, stroke: 0.6pt + colours.warning, breakable: items.len() > 4,
  text(9.5pt, block(sticky: true, below: 0.7em, strong(word(title))) + list(indent: 0pt, ..items.map(word))),
)
#let callout(kind, title, body) = context {
  let edge = if kind in ("Note", "Tip") { accent } else { colours.warning }
  block(
    width: 100%, spacing: 1.2em, inset: 8pt, stroke: (left: 2pt + edge, rest: 0.5pt + edge),
    breakable: measure(body, width: 15cm).height > 4cm,
    block(sticky: true, below: 0.7em, text(edge, strong(if title == "" { word(kind) } else { title }))) + body,
  )
}
// Inside a box only a column can be broken, which comes to the same where a page has one.
#let new-page(is-outermost) = context {
  if is-outermost and page.columns > 1 { pagebreak(weak: true) } else { colbreak(weak: true) }
}
// On the first page, the top is for the title and the abstract.
#let floating(scope, body) = context {
  place(center + if counter(page).get().first() == 1 { bottom } else { top }, float: true, scope: scope, body)
}
#let across-columns = floating.with("parent")
#let text-width() = page.width - 4.8cm
// A table that one of two columns would cramp goes across both, if a page can hold it.
#let roomy(body) = context {
  let height(width) = measure(body, width: width).height
  let whole = if page.columns > 1 { height(text-width()) }
  if whole != none and whole < 18cm and height(text-width() / 2) > 1.4 * whole { across-columns(body) } else { body }
}
// An output. Paragraphs after a table are its notes.
#let shown(body, has-table) = roomy(block(width: 100%, spacing: 1.4em, {
  show figure: set block(below: 0.8em)
  set align(center) if has-table
  text(9.5pt, body)
}))

#let answer(label, body) = context block(
  width: 100%, above: 0.8em, inset: (x: 10pt, y: 8pt),
  fill: rgb("#f0f6fa"), stroke: (left: 2pt + accent),
  breakable: measure(body, width: 15cm).height > 5cm,
  block(sticky: true, below: 0.7em, small-label(label, fill: accent)) + body,
)

#let gap(typed) = highlight(fill: rgb("#ffe3cf"), text(colour("gap"), strong("?" + typed)))
#let script(side, body) = context side(typographic: false, size: calc.max(0.72 * text.size, 7pt), body)
#let power(digits) = script(super, digits)

// "Claux et al. [2]". The numbered style alone would name every author, with initials.
#let authors-of(key) = cite(key, form: "author", style: "apa")
#let sources(entries, style) = bibliography(bytes(entries), title: none, style: style)
// Typst reads only numbers as years, so "in press" poses as one.
#let with-years(years, body) = years.fold(body, (body, (year, words)) => {
  show regex(year + "\\.?"): it => word(words) + if it.text.len() > 4 and not word(words).ends-with(".") { "." }
  body
})
// The private characters of bibtex.py and latex_text.py.
#let source-marks(body) = {
  let inside(found) = found.text.slice(3, -3)
  show regex("\u{e010}[^\u{e011}]*\u{e011}"): it => emph(inside(it))
  show regex("\u{e012}[^\u{e013}]*\u{e013}"): it => script(sub, inside(it))
  show regex("\u{e014}[^\u{e015}]*\u{e015}"): it => script(super, inside(it))
  show regex("[,;]? ?( (and|&|und|et|y|e|en) )?\u{e016}\\.?"): " et al."
  show "\u{e017}": "\\"
  show "\u{e018}": "$"
  body
}

#let named(name, body) = if name == none { body } else { [#body#label(name)] }
#let section(name, level, numbered, body) = {
  place[#metadata(none)<before-heading>]
  named(name, heading(level: level, numbering: if numbered { "1.1" }, body))
}
// The form is "word" for Equation 1, "number" for 1, or "brackets" for (1).
#let refer(name, form) = context {
  let found = query(label(name))
  if found.len() != 1 { return gap("@" + name) }
  let target = found.first()
  if target.func() == heading and target.numbering == none { return target.body }
  let (noun, number) = if target.func() == metadata { target.value } else { (auto, none) }
  if noun == "Figure" { // A part of one.
    number = str(counter(figure.where(kind: image)).at(target.location()).first()) + number
  }
  let shown = if noun == auto { ref(label(name), supplement: if form == "word" { auto }) } else {
    link(target.location(), text(black, if form == "word" { word(noun) + "\u{a0}" } + number))
  }
  if form == "brackets" { [(#shown)] } else { shown }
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
#let maths-width(body) = measure(math.equation(block: true, body)).width
#let flowing(body) = math.equation(math.display(body))
#let can-wrap(body) = body.has("children") and body.children.len() > 8 and (
  measure(flowing(body), width: maths-width(body) / 2).height > 1.5 * measure(flowing(body)).height
)
// The formulas that stand side by side on one line, with \quad between them.
#let side-formulas(body) = if not body.has("children") { (body,) } else {
  let is-gap(part) = part.func() == h and part.amount.to-absolute() >= 1em.to-absolute()
  body.children.map(part => if is-gap(part) { none } else { part }).split(none).filter(parts => parts != ()).map(array.join)
}
// It shrinks a little; then its formulas take a line each; then those wrap.
#let squeezed(body, room) = {
  let lines = if maths-width(body) * 0.85 <= room { (body,) } else { side-formulas(body) }
  let fit(line) = if can-wrap(line) and maths-width(line) * 0.7 > room {
    box(width: room, par(justify: false, text(top-edge: "bounds", bottom-edge: "bounds", flowing(line))))
  } else { text(size: 1em * (room / calc.max(maths-width(line), room)), math.display(line)) }
  if maths-width(body) <= room { body } else { lines.map(fit).join(linebreak()) }
}
// A tag is the student's own number, which the count of equations passes over.
#let formula(body, displayed, name, tag) = context {
  let width = maths-width(body)
  assert(width < 22cm or can-wrap(body), message: "too long to shrink, so it has to be shown as typed")
  if not displayed and (width < 15cm / page.columns or can-wrap(body)) { return math.equation(body) }
  let numbering = if tag != none { (..) => "(" + tag + ")" } else if name != none { "(1)" }
  let margin = if numbering == none { 0cm } else { 1.4cm }
  let fitted = layout(area => {
    let equation = math.equation(block: true, numbering: numbering, squeezed(body, area.width - margin))
    block(width: 100%, if tag == none { named(name, equation) } else {
      equation + counter(math.equation).update(n => n - 1) + named(name, metadata(("Equation", tag)))
    })
  })
  let is-stiff(line) = 0.7 * maths-width(line) > 7.8cm - margin and not can-wrap(line)
  if page.columns > 1 and side-formulas(body).any(is-stiff) { across-columns(fitted) } else { fitted }
}
// Each row is (left, right, name, tag). They are padded to line up where the two sides meet.
#let numbered-rows(..rows) = context {
  let width = maths-width
  let widest(n) = calc.max(..rows.pos().map(row => width(row.at(n))))
  for (left, right, name, tag) in rows.pos() {
    let body = h(widest(0) - width(left)) + left + right + h(widest(1) - width(right))
    block(spacing: 0.8em, formula(body, true, name, tag))
  }
}

#let captioned(name, caption, kind, body) = named(name, figure(kind: kind, caption: caption, body))
#let tallest = if is-paper { 7.5cm } else { 11cm } // A photograph would otherwise fill a page.
// A figure stays in its place, unless that would leave a third of a page empty. Then it moves to
// the top of the next, and the text after it fills the gap.
#let placed(is-wide, body) = {
  place[#metadata(none)<before-figure>]
  context if not is-paper { body } else if page.columns > 1 {
    floating(if is-wide { "parent" } else { "column" }, body)
  } else if sys.inputs.at("floats", default: "") == "all" { place(auto, float: true, body) } else {
    let last(name) = query(selector(name).before(here())).map(it => it.location().position()).at(-1, default: none)
    let (start, title, opening, earlier) = (<before-figure>, heading, <before-heading>, <floated>).map(last)
    if start == none { return body } // Typst's first try, in which nothing has a position yet.
    // A heading goes over the page with the figure that follows it.
    let follows-heading = opening != none and title.page == start.page and start.y - title.y < 1.2cm
    let (start, extra) = if follows-heading { (opening, 2cm) } else { (start, 0.6cm) }
    let left = page.height - 2.5cm - start.y
    let is-queued = earlier != none and earlier.page == start.page
    if is-queued or (left > 0.25 * page.height and measure(body, width: text-width()).height + extra > left) {
      place[#metadata(none)<floated>] + place(top + center, float: true, body)
    } else { body }
  }
}
#let fitted-image(file, alt, wanted) = layout(area => {
  let natural = measure(image(file))
  let (width, height) = if wanted == none { (natural.width * 0.75, tallest) } else {
    (if type(wanted) == ratio { wanted * area.width } else { wanted }, 18cm)
  }
  let width = calc.min(width, area.width, height * (natural.width / natural.height))
  image(file, width: width, alt: if alt != "" { alt })
})
#let picture(name, caption, file, alt, wanted) = {
  // In two columns, a percentage is still one of the whole text's width.
  let wanted = if type(wanted) == ratio and settings.columns > 1 { wanted * 16.2cm } else { wanted }
  let is-wide = type(wanted) == length and wanted > 8cm
  placed(is-wide, captioned(name, caption, image, fitted-image(file, alt, wanted)))
}
#let panel(name, caption, ..image) = metadata((name: name, caption: caption, body: fitted-image(..image)))
// With no caption for the whole, each panel is a figure of its own.
#let side-by-side(name, caption, columns, parts) = {
  let is-panel(part) = part.func() == metadata
  let parts = parts.map(part => if part.has("children") and part.children.len() == 1 { part.children.first() } else { part })
  let rows = parts.enumerate().map(((n, part)) => {
    if not is-panel(part) { return (part, none) }
    let (own, letter) = (part.value, numbering("(a)", parts.slice(0, n + 1).filter(is-panel).len()))
    if caption == none { return (captioned(own.name, own.caption, image, own.body), none) }
    let anchor = named(own.name, metadata(("Figure", letter)))
    (own.body + anchor, if parts.len() > 1 { par(justify: false, text(9.5pt)[#letter #own.caption]) })
  }).chunks(columns)
  let whole = rows.map(row => grid(
    columns: (1fr,) * columns, column-gutter: 0.5cm, row-gutter: 0.6em,
    align: (_, y) => center + if y == 0 and caption != none { bottom } else { top },
    ..row.map(array.first), ..((none,) * (columns - row.len())), ..row.map(array.last),
  )).join()
  placed(columns > 1, if caption == none { block(breakable: false, whole) } else { captioned(name, caption, image, whole) })
}

// Sizes are each column's longest word and longest cell, in characters.
#let tabulate(name, title, sizes, head-rows, rows, cells) = {
  // The columns numbered in `kept`, with these widths.
  let ruled(kept, widths) = {
    let placed = cells.map(cell => {
      let under = kept.enumerate().filter(((_, x)) => cell.x <= x and x < cell.x + cell.across)
      if under == () { return none }
      let body = if cell.y < head-rows { strong(cell.body) } else { cell.body }
      let (x, down) = (under.first().first(), cell.down)
      table.cell(x: x, y: cell.y, colspan: under.len(), rowspan: down, align: cell.side, body)
    }).filter(cell => cell != none)
    let head = placed.filter(cell => cell.y < head-rows)
    table(
      columns: widths, inset: (x: 0.55em, y: 0.4em),
      stroke: (_, y) => if y > head-rows { (top: 0.3pt + luma(215)) },
      table.hline(y: 0, stroke: 0.8pt),
      ..if head != () { (table.header(..head, table.hline(y: head-rows, stroke: 0.5pt)),) },
      ..placed.filter(cell => cell.y >= head-rows),
      table.hline(y: rows, stroke: 0.8pt),
    )
  }
  let all = range(sizes.len())
  let least(kept) = kept.map(x => sizes.at(x).first() + 2.5)
  let needs(kept, size) = 0.52 * size * least(kept).sum()
  let wrapped(kept, size, width) = {
    let wanted = kept.map(x => sizes.at(x).last() - sizes.at(x).first())
    let share = (width - needs(kept, size)) / (0.52 * size) / calc.max(wanted.sum(), 1)
    text(size, ruled(kept, least(kept).zip(wanted).map(((a, b)) => (a + b * calc.max(share, 0)) * 1fr)))
  }
  // Whole on one line each; or with wrapped cells; or in parts that each repeat the first column.
  let fitted = layout(area => {
    for size in (9.5pt, 9pt, 8.5pt) {
      let unwrapped = text(size, ruled(all, all.len()))
      if measure(unwrapped).width <= area.width { return unwrapped }
    }
    let size = calc.min(9pt, area.width / (needs(all, 1pt) / 1pt))
    if size >= 7.5pt or all.len() < 3 { return wrapped(all, calc.max(size, 7.5pt), area.width) }
    for count in range(2, all.len()) {
      let parts = all.slice(1).chunks(calc.ceil((all.len() - 1) / count)).map(part => (0, ..part))
      if parts.all(part => needs(part, 8pt) <= area.width) or count == all.len() - 1 {
        let note = align(left, text(8pt, grey, emph(word("continued"))))
        return parts.map(part => wrapped(part, 8pt, area.width)).join(block(sticky: true, width: 100%, below: 0.5em, note))
      }
    }
  })
  set par(justify: false)
  set text(hyphenate: false)
  show "_": "_" + box()
  let whole = if title == "" and name == none { align(center, fitted) } else { captioned(name, title, table, fitted) }
  context {
    show figure: set block(breakable: measure(whole, width: text-width() / page.columns).height > 6.5cm)
    whole
  }
}

// What a lesson and a paper share.
#let cover(report) = page(header: none, numbering: none, columns: 1)[#block(width: 100%, height: 100%, {
  set align(center)
  set par(justify: false)
  v(1fr)
  text(12pt, grey, tracking: 0.06em, upper(word("Laboratory report")))
  if report.course != "" { block(text(14pt, report.course)) }
  block(above: 2em, below: 3em, text(24pt, accent, hyphenate: false, strong(report.title)))
  for (name, id) in report.authors { block(text(13pt, name) + if id != "" { linebreak() + text(grey, id) }) }
  v(2fr)
  if report.instructor != "" { block[#word("Instructor"): #report.instructor] }
  block(report.date)
})<cover>]

#let pages(title, course, authors, listing, title-block, body) = {
  let name = authors.first().first()
  let report = (
    title: title, course: course, authors: authors, instructor: settings.instructor, date: settings.date,
  )
  let (language, ..region) = settings.language.split("-")
  set document(title: title, author: authors.map(array.first))
  set text(font: ("Libertinus Serif", "DejaVu Sans"), size: 11pt, lang: language)
  set text(region: region.at(0, default: if language == "en" { "gb" }))
  set text(10pt) if settings.columns > 1
  set par(justify: true, leading: 0.6em, spacing: 1em)
  set page(
    settings.paper, margin: (x: 2.4cm, y: 2.5cm), columns: settings.columns,
    numbering: (..numbers) => numbers.pos().map(str).join(" " + word("of") + " "),
    footer: context align(center, counter(page).display(both: true)),
    header: context if here().page() > 1 { text(9pt, grey, grid(columns: (1fr, auto), column-gutter: 2em, title, name)) },
  )
  set heading(supplement: word("Section"))
  set math.equation(supplement: word("Equation"))
  show figure.where(kind: image): set figure(supplement: word("Figure"))
  show figure.where(kind: table): set figure(supplement: word("Table"))
  set list(indent: 0.6em)
  set enum(indent: 0.6em)
  show heading: set text(accent, hyphenate: false)
  show heading: set block(above: 1.5em, below: 0.8em)
  show heading.where(level: 1): set text(if is-paper { 13pt } else { 14pt })
  show heading.where(level: 2): set text(11.5pt)
  show link: set text(accent)
  show raw.where(block: true): set text(if is-paper { 8pt } else { 7.1pt }) // 100 characters fit at 7.1.
  show raw.where(block: false): set text(1.05em)
  show bibliography: set text(10pt)
  show bibliography: set par(justify: false)
  show raw.where(block: true): set par(justify: false)
  show figure: set block(spacing: 1.4em)
  show figure.where(kind: table): set figure.caption(position: top)
  show figure.caption: it => block(sticky: it.position == top, align(left, text(9.5pt)[
    *#it.supplement #context it.counter.display(it.numbering).* #it.body
  ]))
  show " %": "\u{a0}%"
  // A word that is too long for a line may break anywhere.
  show regex("\\S{45,}"): word => word.text.clusters().map(box).join()
  show: source-marks
  show: look.with(report)

  if settings.cover {
    set page(footer: none)
    cover(report)
    counter(page).update(1)
  }
  if not (settings.cover and is-paper) {
    let opening = [#block(width: 100%, title-block)<title-block>]
    context if page.columns > 1 { place(top, float: true, scope: "parent", opening) } else { opening }
  }
  body
  place.flush()
  context [#metadata(counter(page).get().first())<last-page>]
  if listing != () {
    set page(columns: 1)
    pagebreak(weak: true)
    heading(word("Appendix: the code"))
    for (number, (place, source)) in listing.enumerate(start: 1) {
      if source.trim() == "" { continue }
      block(sticky: true, above: 1.3em, below: 0.6em, text(9pt, grey)[#word("Code cell") #number · #place])
      quotation(python(source))
    }
  }
}

#let lesson(title, name, id, tasks, body, stopped, listing) = pages(title, "", ((name, id),), listing, {
  small-label("Laboratory report")
  block(above: 0.9em, par(justify: false, text(21pt, accent, hyphenate: false, strong(title))))
  let facts = (Name: name, "Student ID": id, Instructor: settings.instructor, Date: settings.date)
  if settings.instructor == "" { _ = facts.remove("Instructor") }
  block(width: 100%, inset: (y: 9pt), stroke: (y: 0.6pt + accent), grid(
    columns: (2fr, ..(1fr,) * (facts.len() - 2), auto), column-gutter: 1em, row-gutter: 0.6em,
    ..facts.keys().map(small-label), ..facts.values().map(text),
  ))
}, {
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

#let abstract(title, body) = context if page.columns > 1 { title + body } else {
  show heading: set text(11pt)
  show heading: set align(center)
  pad(x: 1.2cm, top: 0.4em, bottom: 0.6em, title + text(10pt, body))
}

#let paper(title, course, authors, body, stopped, listing) = pages(title, course, authors, listing, {
  set align(center)
  set par(justify: false)
  small-label(if course == "" { "Laboratory report" } else { course })
  block(above: 1.1em, below: 1.4em, text(19pt, accent, hyphenate: false, strong(title)))
  authors.map(((name, id)) => box(inset: (x: 1em, bottom: 0.4em), baseline: 100% - 1em, {
    name
    if id != "" { linebreak() + text(9.5pt, grey, id) }
  })).join(" ")
  let instructor = if settings.instructor != "" [#word("Instructor"): #settings.instructor · ]
  block(above: 0.8em, text(9.5pt, grey, instructor + settings.date))
  line(length: 100%, stroke: 0.6pt + accent)
}, {
  if stopped != "" { remark("stopped", stopped) }
  body
})
