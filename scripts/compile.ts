// Turns the TypeScript into the JavaScript that ships (dist/) and that tests and examples run as (build/).
import { buildSync, transformSync } from 'esbuild'
import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { rollup, type Plugin } from 'rollup'
import * as api from '../lib/index'
import { version } from '../package.json'
import { root } from './shell'

const target = 'node20.19'

// A field that is first defined as undefined and then assigned is one that V8 no longer treats as constant.
const tsconfigRaw = { compilerOptions: { useDefineForClassFields: false } }

const typescript: Plugin = {
  name: 'typescript',
  resolveId: (id, from) => (from ? join(dirname(from), id.endsWith('.json') ? id : `${id}.ts`) : null),
  transform: (code, id) =>
    id.endsWith('.json')
      ? `export const version = '${version}'`
      : transformSync(code, { loader: 'ts', target, tsconfigRaw }).code,
}

function empty(folder: string): void {
  rmSync(join(root, folder), { recursive: true, force: true })
  mkdirSync(join(root, folder))
}

/**
 * One bundle loads fastest, less the parts that can wait. Both entry points re-export from it, so `import` and `require` give the same classes.
 * Rollup makes it because esbuild's bundler renames classes, and turns constants into variables that V8 cannot fold.
 */
export async function compilePackage(): Promise<void> {
  empty('dist')
  const core = join(root, 'lib/internal.ts')
  const parts = Object.fromEntries(
    ['bytes', 'channel', 'store', 'window'].map((name) => [name, join(root, 'lib', name, 'parts.ts')]),
  )
  const input = { core, ...parts }
  const bundle = await rollup({
    input,
    external: /^node:/,
    plugins: [typescript],
    preserveEntrySignatures: 'allow-extension',
  })
  // All that the main bundle imports goes into it, and the parts take what they share from there.
  await bundle.write({
    dir: join(root, 'dist'),
    format: 'cjs',
    generatedCode: 'es2015',
    manualChunks: { core: [core] },
    hoistTransitiveImports: false,
  })
  const names = Object.keys(api).join(', ')
  const files = {
    'index.js': `'use strict'\nconst { ${names} } = require('./core.js')\nmodule.exports = { ${names} }\n`,
    // Node takes 3 ms longer to import CommonJS than to require it, but a bundler can follow only the import.
    'index.mjs': `import { createRequire } from 'node:module'\nexport const { ${names} } = createRequire(import.meta.url)('./core.js')\n`,
    'bundler.mjs': `export { ${names} } from './index.js'\n`,
    'index.d.mts': `export * from '../index.js'\n`,
  }
  for (const [name, text] of Object.entries(files)) writeFileSync(join(root, 'dist', name), text)
}

/** File by file, so that workers, child processes and other runtimes need no loader. */
export function compilePrograms(): void {
  empty('build')
  buildSync({
    absWorkingDir: root,
    platform: 'node',
    format: 'cjs',
    target,
    entryPoints: ['__test__/**/*.ts', 'examples/*.ts'],
    outbase: '.',
    outdir: 'build',
    sourcemap: true,
  })
}
