// Runs the JavaScript of the README and the docs. `npm run verify` runs the README's install commands, and Redis's page.
import test from 'ava'
import assert from 'node:assert/strict'
import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import ringlet from 'ringlet'
import { newPath } from '../support/files'
import { root } from '../support/programs'

// Where the blocks make their files.
const folder = newPath()
mkdirSync(folder)
process.chdir(folder)
process.prependListener('exit', () => process.chdir(root))

const AsyncFunction = (async () => {}).constructor
const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(root, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]

/** A block sees only what it imports. Returns how many `// =>` lines held. */
async function run(code, given = {}) {
  let held = 0
  const expect = (actual, expected) => assert.deepEqual(actual, expected) ?? held++
  const body = code
    .replace(/^import (\{.*\}) from ('.*')/gm, 'const $1 = require($2)')
    .replace(/^(.*) \/\/ => (.*)$/gm, ';expect($1, $2)')
  await new AsyncFunction('require', 'expect', ...Object.keys(given), body)(require, expect, ...Object.values(given))
  return held
}

const contents = (ring) =>
  ring instanceof ringlet.ByteRing
    ? ring.toString()
    : Array.from(ring, (item) => (Buffer.isBuffer(item) ? String(item) : item))

for (const page of pages) {
  const text = readFileSync(join(root, page), 'utf8').replaceAll('\r\n', '\n')
  const blocks = [...text.matchAll(/^```(\w*)\n([^]*?)^```\n((?:\n\|.*(?:\n\|.*)*)?)/gm)]

  test(`${page}: links lead somewhere, and no block is of a kind that nothing runs`, (t) => {
    const links = [...text.matchAll(/\]\(([^)#]+)/g)].map(([, link]) => join(root, dirname(page), link))
    t.deepEqual(
      links.filter((link) => !existsSync(link)),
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
