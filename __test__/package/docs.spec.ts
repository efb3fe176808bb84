// Runs the JavaScript of the README and the docs. `npm run verify` runs the README's install commands, and Redis's page.
import test from 'ava'
import { existsSync, mkdirSync, readdirSync } from 'node:fs'
import { dirname, join } from 'node:path'
import ringlet from 'ringlet'
import { newPath } from '../support/files'
import { run, textOf } from '../support/manual'
import { root } from '../support/programs'

// Where the blocks make their files.
const folder = newPath()
mkdirSync(folder)
process.chdir(folder)
process.prependListener('exit', () => process.chdir(root))

const pages = [
  'README.md',
  'CHANGELOG.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(root, 'docs'), { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name.replaceAll('\\', '/')}`),
]

const contents = (ring) =>
  ring instanceof ringlet.ByteRing
    ? ring.toString()
    : Array.from(ring, (item) => (Buffer.isBuffer(item) ? String(item) : item))

function leadsSomewhere(page, link) {
  const [path, anchor] = link.split('#')
  const target = path === '' ? page : join(dirname(page), path)
  if (anchor === undefined) return existsSync(join(root, target))
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-')
  return [...textOf(target).matchAll(/^#+ (.*)$/gm)].some(([, heading]) => anchorOf(heading) === anchor)
}

test('the table of errors has every code', (t) => {
  const codesIn = (path, pattern) => Array.from(textOf(path).matchAll(pattern), ([, code]) => code)
  t.deepEqual(codesIn('docs/errors.md', /^\| `(ERR_RING_\w+)`/gm), codesIn('index.d.ts', /^ +\| '(ERR_RING_\w+)'$/gm))
})

test("the outbox's program loses no accepted job through an outage that fills the ring", async (t) => {
  const [, code] = /```js\n([^]*?)```/.exec(textOf('docs/outbox.md'))
  const [opening] = /^const jobs = FileRing.open.*/m.exec(code)
  t.notRegex(opening, /overflow/)
  const program = `import { FileRing } from 'ringlet'
    ${opening.replace('jobs.ring', 'outage.ring')}
    let accepted = 0
    while (jobs.push({ id: accepted })) accepted++
    const sent = jobs.send({ id: accepted++ })
    const reader = FileRing.read(jobs.path, { consumer: 'mail', codec: 'json' })
    for (const ids = []; ids.length < accepted; await reader.commit())
      for (const { value } of await reader.receiveMany(10_000)) if (value.id !== ids.push(value.id) - 1) throw value
    await sent // => accepted - 1
    reader.close()
    jobs.close()`
  t.is(await run(program), 1)
})

for (const page of pages) {
  const text = textOf(page)
  const blocks = [...text.matchAll(/^```(\w*)\n([^]*?)^```\n((?:\n\|.*(?:\n\|.*)*)?)/gm)]

  test(`${page}: links lead somewhere, and no block is of a kind that nothing runs`, (t) => {
    const links = Array.from(text.matchAll(/\]\(([^)]+)\)/g), ([, link]) => link)
    t.deepEqual(
      links.filter((link) => !leadsSomewhere(page, link)),
      [],
    )
    const runElsewhere = { 'README.md': 'sh', 'docs/redis.md': 'ts' }[page]
    t.true(blocks.every(([, kind]) => ['js', 'text', runElsewhere].includes(kind)))
  })

  for (const [index, [, kind, code, table]] of blocks.entries()) {
    if (kind !== 'js') continue
    if (!page.includes('coming-from') || table === '') {
      test(`${page}: block ${index + 1}`, async (t) => t.true((await run(code)) > 0))
      continue
    }
    for (const row of table.trim().split('\n').slice(2)) {
      const [, , call, returns, leaves] = row.split('|').map((cell) => cell.trim().slice(1, -1))
      test(`${page}: table ${index + 1}: ${call}`, async (t) => {
        const checks = [returns && `result // => ${returns}`, leaves && `contents(ring) // => ${leaves}`].filter(
          Boolean,
        )
        t.true((await run([code, `const result = ${call}`, ...checks].join('\n'), { ...ringlet, contents })) > 0)
      })
    }
  }
}
