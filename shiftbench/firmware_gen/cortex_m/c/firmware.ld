/* 128 KiB of flash and 16 KiB of RAM. The calibration has a fixed place, with code on either side. */
MEMORY
{
    CODE (rx) : ORIGIN = 0x00000000, LENGTH = EPK_ADDRESS
    EPK (r) : ORIGIN = EPK_ADDRESS, LENGTH = 64
    CALIBRATION (r) : ORIGIN = CALIBRATION_ADDRESS, LENGTH = 8K
    UPPER_CODE (rx) : ORIGIN = CALIBRATION_ADDRESS + 8K, LENGTH = 112K - CALIBRATION_ADDRESS
    SECTORS (r) : ORIGIN = 120K, LENGTH = 8K
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 16K
}

STACK_BYTES = 2048;
sb_sectors = ORIGIN(SECTORS);

ENTRY(on_reset)

SECTIONS
{
    /* A linker can't flow code around a gap, so the methods of records from A to M go above it:
     * nearly half of the code. If one side overflows, move that letter.
     */
    .upper_text : { *(.text.[A-M]*) } > UPPER_CODE

    .text : {
        KEEP(*(.vectors.core))
        KEEP(*(.vectors.board))
        sb_vectors_end = .;
        *(.text .text.*)
        KEEP(*(.rodata.firmware_measured))
        *(.rodata .rodata.*)
        . = ALIGN(4);
    } > CODE

    .epk : { KEEP(*(.epk)) } > EPK
    .calibration : { KEEP(*(.calibration)) } > CALIBRATION

    /* The stack comes first, so that an overflow leaves the RAM and spares the variables. */
    .stack (NOLOAD) : {
        . += STACK_BYTES;
        sb_stack_top = .;
    } > RAM

    .noinit (NOLOAD) : { *(.noinit) } > RAM

    .bss (NOLOAD) : ALIGN(8) {
        sb_bss_start = .;
        *(.bss .bss.* COMMON)
        . = ALIGN(4);
        sb_bss_end = .;
    } > RAM

    .data : ALIGN(4) {
        sb_data_start = .;
        *(.data .data.*)
        . = ALIGN(4);
        sb_data_end = .;
    } > RAM AT > CODE
    sb_data_image = LOADADDR(.data);

    /DISCARD/ : { *(.ARM.exidx* .ARM.extab*) }
}
