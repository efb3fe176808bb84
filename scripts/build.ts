// `npm run build`: the addon for this machine, in release mode, and all the JavaScript.
// With --no-addon it needs no Rust, and leaves the binary that is there.
import { NapiCli } from '@napi-rs/cli'
import { compilePackage, compilePrograms } from './compile'
import { fail, has, root } from './shell'
import { hostTarget } from './targets'

/** With the types of src/node/arguments.rs, which napi-rs only names. */
const HEADER = `// The build generates this from src/node/. It is committed so that the types can be checked without Rust.
type Whole = number
type Elements = import('../../index').TypedArray
type Bytes = Uint8Array
export {}
`

async function buildAddon(): Promise<void> {
  if (!has('cargo')) fail('Rust is missing. Building ringlet from source needs cargo 1.89 or later: https://rustup.rs')
  const { task } = await new NapiCli().build({
    cwd: root,
    target: hostTarget(),
    release: true,
    platform: true,
    // The loader is written by hand, so that file tracers can follow it.
    noJsBinding: true,
    constEnum: false,
    dts: 'lib/native/generated.d.ts',
    dtsHeader: HEADER,
  })
  await task
}

async function build(): Promise<void> {
  if (!process.argv.includes('--no-addon')) await buildAddon()
  await compilePackage()
  compilePrograms()
}

build().catch((error: unknown) => fail(String(error)))
