// Turns the TypeScript into the JavaScript that ships (dist/) and that tests and examples run as (build/).
import { buildSync, transformSync } from 'esbuild'
import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join, relative, sep } from 'node:path'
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
 * Parsing is most of what an import costs, so `core` is little more than the public classes, and takes what is not
 * listed here. The other bundles load when a class first needs them.
 */
const BUNDLES: Record<string, RegExp> = {
  store: /^(store\/(store|array-store|heap|overflow)|inspect|iterators|sources)$/,
  addon: /^(addon|store\/(elements|memory)|bytes\/buffers)$/,
  native: /^(store\/native-store|statistics)$/,
  bytes: /^bytes\/(?!numbers$)/,
  window: /^window\//,
  channel: /^(channel\/(?!channel$)|waiting\/|codecs$)/,
}

function bundleOf(path: string): string {
  const name = relative(join(root, 'lib'), path).replaceAll(sep, '/').replace(/\.ts$/, '')
  return Object.keys(BUNDLES).find((bundle) => BUNDLES[bundle].test(name)) ?? 'core'
}

/** In `core`, each other bundle starts as a stand-in, which the real one replaces on first use. */
const deferred: Plugin = {
  name: 'deferred',
  renderChunk: (code, { name }) =>
    name === 'core'
      ? code.replace(
          /^const ([\w$]+) = (require\('\.\/\w+\.js'\));$/gm,
          'let $1 = new Proxy({}, { get: (_, name) => ($1 = $2)[name] });',
        )
      : code,
}

/**
 * Both entry points re-export from `core`, so `import` and `require` give the same classes. Rollup makes the bundles
 * because esbuild's bundler renames classes, and turns constants into variables that V8 cannot fold.
 */
export async function compilePackage(): Promise<void> {
  empty('dist')
  const bundle = await rollup({
    // The second keeps the storage policy within the tests' reach.
    input: { core: join(root, 'lib/internal.ts'), addon: join(root, 'lib/native/memory.ts') },
    external: /^node:/,
    plugins: [typescript, deferred],
    preserveEntrySignatures: 'allow-extension',
    // The stand-ins break these circles.
    onwarn: (warning, warn) => warning.code === 'CIRCULAR_CHUNK' || warn(warning),
  })
  await bundle.write({
    dir: join(root, 'dist'),
    chunkFileNames: '[name].js',
    format: 'cjs',
    generatedCode: 'es2015',
    manualChunks: bundleOf,
    onlyExplicitManualChunks: true,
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
