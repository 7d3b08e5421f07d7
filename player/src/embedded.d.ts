/** build.js fills these in: the worker's script, and the module as XZ in Base64. */
declare const WORKER_SCRIPT: string;
declare const PACKED_MODULE: string;

declare module "*.css" {
  const text: string;
  export default text;
}
