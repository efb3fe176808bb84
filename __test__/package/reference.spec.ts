// What an editor shows of index.d.ts and redis.d.ts. `npm run verify -- redis` runs the example of `forward`.
import test from 'ava'
import { mkdirSync } from 'node:fs'
import ringlet from 'ringlet'
import { newPath } from '../support/files'
import { examplesOf, run, textOf } from '../support/manual'
import { root } from '../support/programs'

// Where the examples make their files.
const folder = newPath()
mkdirSync(folder)
process.chdir(folder)
process.prependListener('exit', () => process.chdir(root))

/** A line that starts a member, of a class, an interface or an inline type. A parameter's line ends in a comma. */
const MEMBER = /^ +(?:readonly |static |private )?\w+\??[<(:].*(?<!,)$/
const PARAMETER = /^ +options\??: .*(\{|&)$/

for (const [path, least] of Object.entries({ 'index.d.ts': 330, 'redis.d.ts': 9 })) {
  test(`${path}: every type and every member has a comment of its own`, (t) => {
    const lines = textOf(path).split('\n')
    const classes = Object.keys(examplesOf(path))
    const isClassInterface = (line) => classes.includes(/^export interface (\w+)/.exec(line)?.[1])
    const needsOne = (line) =>
      (MEMBER.test(line) && !PARAMETER.test(line)) || (/^export \w/.test(line) && !isClassInterface(line))
    t.deepEqual(
      lines.filter((line, index) => needsOne(line) && !lines[index - 1].endsWith('*/')),
      [],
    )
    t.true(lines.filter(needsOne).length >= least)
  })
}

test('each class and function has an example', (t) => {
  const examples = { ...examplesOf('index.d.ts'), ...examplesOf('redis.d.ts') }
  t.deepEqual(
    Object.keys(examples)
      .filter((name) => examples[name])
      .sort(),
    [...Object.keys(ringlet), 'forward'].sort(),
  )
})

for (const [name, code] of Object.entries(examplesOf('index.d.ts'))) {
  test(`the example of ${name} does what it says`, async (t) => t.true((await run(code)) > 0))
}
