// What esbuild makes of a program that uses ringlet, run where ringlet is not installed.
import { cpSync, mkdirSync, readdirSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { when } from '../support/conditions'
import { emulated, node, root, temporaryFolder } from '../support/programs'

/** esbuild has a binary for the machine itself, and none for a platform that is emulated. */
const native = when(!emulated)

function bundled(t, format, code) {
  const [project, deployed] = [temporaryFolder(t), temporaryFolder(t)]
  mkdirSync(join(project, 'node_modules'))
  symlinkSync(root, join(project, 'node_modules/ringlet'), 'junction')
  writeFileSync(join(project, 'app.js'), code)
  const outfile = join(deployed, format === 'esm' ? 'app.mjs' : 'app.cjs')
  const settings = { absWorkingDir: project, entryPoints: ['app.js'], bundle: true, platform: 'node', format, outfile }
  // As in an install, so that the size does not depend on where the checkout is.
  t.deepEqual(require('esbuild').buildSync({ ...settings, preserveSymlinks: true }).warnings, [])
  return { outfile, deployed }
}

for (const format of ['esm', 'cjs']) {
  native(`${format}: a bundle that uses only Ring runs, and is under 45 kB`, async (t) => {
    const { outfile } = bundled(
      t,
      format,
      `import { Ring } from 'ringlet'; console.log(Ring.from([1, 2, 3], 2).join())`,
    )
    t.is(await node([outfile]), '2,3\n')
    t.true(statSync(outfile).size < 45_000, `${statSync(outfile).size} bytes`)
  })

  native(`${format}: import, require and every entry point give a bundle the same classes`, async (t) => {
    const code = `import { FileRing, Ring } from 'ringlet'
      import { Ring as Portable } from 'ringlet/portable'
      import { forward } from 'ringlet/redis'
      console.log(Ring === Portable, FileRing === require('ringlet').FileRing, forward.name)`
    t.is(await node([bundled(t, format, code).outfile]), 'true true forward\n')
  })

  native(
    `${format}: a class that needs the binary finds its package, or says to mark ringlet as external`,
    async (t) => {
      const code = `import { TypedRing } from 'ringlet'
      try { console.log(String(TypedRing.from(Float64Array, [2, 3]).sum())) } catch (error) { console.log(error.code, error.message) }`
      const { outfile, deployed } = bundled(t, format, code)
      t.regex(await node([outfile]), /^ERR_RING_UNSUPPORTED .* is missing.*mark ringlet as external/)
      for (const binary of readdirSync(root).filter((name) => name.endsWith('.node')))
        cpSync(join(root, binary), join(deployed, 'node_modules/@ringlet', binary.split('.')[1], 'index.node'))
      t.is(await node([outfile]), '5\n')
    },
  )
}
