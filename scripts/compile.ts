// Turns the TypeScript into the JavaScript that ships (dist/) and that tests and examples run as (build/).
import { buildSync, transformSync } from 'esbuild'
import { chmodSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { rollup, type OutputChunk, type Plugin } from 'rollup'
import { version } from '../package.json'
import { root } from './shell'

const target = 'node20.19'

// A field that is first defined as undefined and then assigned is one that V8 no longer treats as constant.
// The price is that in a class with any other field, esbuild does just that to the # fields, and V8 then puts each
// double that is stored in one on the heap. So such a class keeps its busy numbers in `private` fields.
const tsconfigRaw = { compilerOptions: { useDefineForClassFields: false } }

const typescript: Plugin = {
  name: 'typescript',
  resolveId: (id, from) => (from ? join(dirname(from), id.endsWith('.json') ? id : `${id}.ts`) : null),
  transform: (code, id) =>
    id.endsWith('.json')
      ? `export const version = '${version}'`
      : transformSync(code, { loader: 'ts', target, tsconfigRaw }).code,
}

/**
 * A bundler keeps the comments, the long forms and the names of what it is given, and they are a third of a bundle. Without its imports
 * and exports a module is a script, in which esbuild shortens only the local names, so classes and stack traces keep theirs.
 */
const compact: Plugin = {
  name: 'compact',
  renderChunk(code) {
    const links = /^(?:import|export) .*;$/gm
    const body = transformSync(code.replace(links, ''), { target, minify: true }).code
    return [...(code.match(links) ?? []), body].join('\n')
  },
}

function empty(folder: string): void {
  rmSync(join(root, folder), { recursive: true, force: true })
  mkdirSync(join(root, folder))
}

const isPortable = /^\/\/ #region portable\n([^]*?)^\/\/ #endregion/gm

/** The marked parts of index.d.ts, with what they need of AbortSignal, so that they need no library's types. */
function portableTypes(): string {
  const signal = `interface AbortSignal {
  readonly aborted: boolean
  addEventListener(type: 'abort', listener: () => void): void
  removeEventListener(type: 'abort', listener: () => void): void
}\n`
  const contract = readFileSync(join(root, 'index.d.ts'), 'utf8').replaceAll('\r\n', '\n')
  return ['export {}\n', signal, ...Array.from(contract.matchAll(isPortable), ([, part]) => part)].join('\n')
}

/** The modules that an entry point takes in, less itself. */
async function sharedModulesOf(name: string): Promise<Set<string>> {
  const input = join(root, `lib/${name}.ts`)
  const { watchFiles } = await rollup({ input, external: /^node:/, plugins: [typescript] })
  return new Set(watchFiles.filter((id) => id !== input))
}

/** The entry points that can be imported, and where their types are, as seen from dist/. */
const IMPORTABLE = { index: '../index.js', portable: './portable.js', redis: '../redis.js' }

/**
 * Real ES modules for bundlers, which can then leave out what a program does not use. They find these by the
 * `module` condition, for `import` and `require` alike, so a bundle too has each class once. Node ignores that condition.
 */
async function compileModules(): Promise<void> {
  // With each public class as an entry point, Rollup puts together the modules that the same classes need.
  const classes = Array.from(
    readFileSync(join(root, 'lib/index.ts'), 'utf8').matchAll(/from '(.*)'/g),
    ([, path]) => path,
  )
  const input = [...Object.keys(IMPORTABLE), ...classes].map((name) => join(root, `lib/${name}.ts`))
  const bundle = await rollup({
    input,
    external: /^node:/,
    plugins: [typescript, compact],
  })
  const names = { entryFileNames: '[name].mjs', chunkFileNames: '[name].mjs' }
  await bundle.write({
    dir: join(root, 'dist/modules'),
    ...names,
    hoistTransitiveImports: false,
    minifyInternalExports: false,
  })
}

/**
 * CommonJS, with what entry points share in a file apart, and for each an ES module that re-exports it. So each class
 * exists once. Rollup bundles, because esbuild renames classes and turns constants into variables that V8 cannot fold.
 */
export async function compilePackage(): Promise<void> {
  empty('dist')
  const dist = join(root, 'dist')
  const input = [...Object.keys(IMPORTABLE), 'cli', 'internal'].map((name) => join(root, `lib/${name}.ts`))
  const bundle = await rollup({ input, external: /^node:/, plugins: [typescript] })
  const [portable, main] = await Promise.all(['portable', 'index'].map(sharedModulesOf))
  const { output } = await bundle.write({
    dir: dist,
    format: 'cjs',
    generatedCode: 'es2015',
    chunkFileNames: '[name].js',
    hoistTransitiveImports: false,
    banner: ({ name }) => (name === 'cli' ? '#!/usr/bin/env node' : ''),
    manualChunks: (id) => (portable.has(id) ? 'core' : main.has(id) ? 'node' : undefined),
  })
  for (const [name, types] of Object.entries(IMPORTABLE)) {
    const { exports } = output.find(({ fileName }) => fileName === `${name}.js`) as OutputChunk
    writeFileSync(join(dist, `${name}.mjs`), `export { ${exports.join(', ')} } from './${name}.js'\n`)
    writeFileSync(join(dist, `${name}.d.mts`), `export * from '${types}'\n`)
  }
  await compileModules()
  chmodSync(join(dist, 'cli.js'), 0o755)
  writeFileSync(join(dist, 'portable.d.ts'), portableTypes())
}

/** File by file, so that workers, child processes and other runtimes need no loader. */
export function compilePrograms(): void {
  empty('build')
  buildSync({
    absWorkingDir: root,
    platform: 'node',
    format: 'cjs',
    target,
    entryPoints: ['__test__/**/*.ts', 'examples/*.ts', 'bench/sweep/*.ts', 'bench/harness.ts', 'bench/file/*.ts'],
    outbase: '.',
    outdir: 'build',
    sourcemap: true,
  })
}
