import test from 'ava'
import { cpSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { node, root, temporaryFolder } from './support/programs'

test('import and require give the same classes, and just those of index.d.ts', async (t) => {
  const declared = [...readFileSync(join(root, 'index.d.ts'), 'utf8').matchAll(/^export class (\w+)/gm)]
  const [imported, required] = [await import('ringlet'), require('ringlet')]
  t.deepEqual(Object.keys(required).sort(), declared.map(([, name]) => name).sort())
  t.deepEqual({ ...imported }, { ...required })
  for (const [name, value] of Object.entries(required)) t.is(value.name, name)
})

const PROBE = `
  const { Ring, TypedRing } = require('./dist')
  try { new TypedRing(Float64Array) } catch ({ code, message }) { console.log(code, message) }
  console.log(Ring.from([1, 2, 3], 2).toArray().join())`

test('with no binary, Ring works and the native classes say what is wrong', async (t) => {
  const cwd = temporaryFolder(t)
  cpSync(join(root, 'dist'), join(cwd, 'dist'), { recursive: true })
  const output = await node(['-e', PROBE], { cwd })
  t.regex(output, new RegExp(`^ERR_RING_UNSUPPORTED .*${process.platform}-${process.arch}.*missing.*npm .*\n2,3`))
})
