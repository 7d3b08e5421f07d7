//! `tessera convert`.

use image::{DynamicImage, RgbImage};

use crate::desk::*;

fn files_in(desk: &Desk, folder: &str) -> Vec<String> {
    let names = desk.path(folder).read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    let mut names: Vec<_> = names.map(|name| name.into_string().unwrap()).collect();
    names.sort();
    names
}

/// The pictures of anything that can be converted.
fn pictures(desk: &Desk, arguments: &str) -> Vec<RgbImage> {
    std::fs::remove_dir_all(desk.path("out")).ok();
    desk.run(&format!("tessera convert {arguments} out/"));
    files_in(desk, "out").iter().map(|name| desk.picture(&format!("out/{name}"))).collect()
}

#[test]
fn a_folder_as_people_have_them_comes_back_exactly_and_in_order() {
    let desk = Desk::new();
    std::fs::create_dir_all(desk.path("shots/old")).unwrap();
    let path = |name: &str| desk.path("shots").join(name);
    let whole = |number| DynamicImage::from(picture(number));
    whole(0).save(path("shot1.png")).unwrap();
    whole(1).crop_imm(0, 0, 33, 21).into_luma8().save(path("shot2.png")).unwrap();
    whole(2).save(path("Shot3.jpg")).unwrap();
    whole(3).into_rgb16().save(path("shot04.png")).unwrap();
    let mut indexed = png::Encoder::new(std::fs::File::create(path("shot9.png")).unwrap(), 2, 1);
    indexed.set_color(png::ColorType::Indexed);
    indexed.set_palette(&[1, 2, 3, 200, 100, 50][..]);
    indexed.write_header().unwrap().write_image_data(&[1, 0]).unwrap();
    whole(5).into_rgba8().save(path("shot10.PNG")).unwrap();
    for stray in ["notes.txt", "._shot1.png"] {
        std::fs::write(path(stray), "BM is no picture").unwrap();
    }
    let remarks = desk.run("tessera convert shots a.tess --lossless");
    assert!(
        ["notes.txt: skipped", "shot04.png: its 16 bits"]
            .iter()
            .all(|remark| remarks.contains(remark)),
        "{remarks}"
    );
    let order = ["shot1.png", "shot2.png", "Shot3.jpg", "shot04.png", "shot9.png", "shot10.PNG"];
    assert!(pictures(&desk, "a.tess") == order.map(|name| desk.picture(&format!("shots/{name}"))));

    desk.run("tessera convert shots a.mp4 --h264");
    let sizes: Vec<_> = pictures(&desk, "a.mp4").iter().map(RgbImage::dimensions).collect();
    assert_eq!(sizes, [(102, 68); 6]);

    let before = files_in(&desk, ".");
    image::RgbaImage::new(4, 4).save(path("shot11.png")).unwrap();
    desk.refuses("tessera convert shots b.tess --lossless", "shot11.png: it is partly transparent");
    std::fs::write(path("shot11.png"), &std::fs::read(path("shot1.png")).unwrap()[..200]).unwrap();
    for output in ["b.tess", "b.y4m", "more/", "a.tess --force"] {
        desk.refuses(&format!("tessera convert shots {output}"), "shot11.png");
    }
    assert_eq!(files_in(&desk, "."), before);
    assert_eq!(desk.info("a.tess")["frames"], 6);
}

#[test]
fn a_range_is_copied_from_a_key_frame_and_encoded_again_from_between() {
    let desk = Desk::new();
    desk.write_recording("a.tess", 25);
    desk.run("tessera convert a.tess a.mkv");
    desk.run("tessera convert a.mkv a.mp4");
    desk.run("tessera convert a.mp4 back.tess");
    let [whole, back] = ["a.tess", "back.tess"].map(|file| std::fs::read(desk.path(file)).unwrap());
    assert!(whole == back);
    let expected = |range: std::ops::Range<usize>| range.map(picture).collect::<Vec<_>>();
    for (input, output) in [("a.tess", "b.tess"), ("a.mp4", "b.mkv")] {
        assert_eq!(desk.run(&format!("tessera convert {input} {output} --start 1 --end 2.2")), "");
        assert!(pictures(&desk, output) == expected(10..22), "{output}");
        assert_eq!(desk.info(output)["duration"], 1.2);
        assert!(
            pictures(&desk, &format!("{input} --start 1.35 --end 1.6")) == expected(13..16),
            "{input}"
        );
    }
    assert!(desk.run("tessera convert a.tess c.tess --start 0.5").contains("encoded again"));
    assert_eq!(desk.info("c.tess")["frames"], 20);
    desk.refuses("tessera convert a.tess d.tess --start 3", "no picture");
    desk.refuses("tessera convert a.tess c.tess", "--force");
    desk.refuses("tessera convert a.tess ./a.tess --force", "replace the input");
}

#[test]
fn y4m_and_nut_go_through_pipes() {
    let desk = Desk::new();
    desk.write_recording("a.tess", 12);
    desk.run("tessera convert a.tess - --format nut | tessera convert - b.tess --lossless");
    assert!(pictures(&desk, "b.tess") == pictures(&desk, "a.tess"));
    assert_eq!(desk.info("b.tess")["duration"], 1.2);

    desk.run("tessera convert a.tess a.y4m --rate 20");
    desk.run("tessera convert - c.tess --lossless < a.y4m");
    desk.run("tessera convert - - < c.tess > c.y4m");
    let [first, second] = ["a.y4m", "c.y4m"].map(|file| std::fs::read(desk.path(file)).unwrap());
    assert!(first == second && desk.info("c.tess")["frames"] == 24);
    let shown = pictures(&desk, "c.tess").swap_remove(23);
    // That is the rounding to YUV and back.
    assert!(shown.iter().zip(picture(11).iter()).all(|(shown, own)| shown.abs_diff(*own) <= 3));

    std::fs::write(desk.path("cut.y4m"), &first[..first.len() - 9]).unwrap();
    assert!(desk.run("tessera convert cut.y4m d.tess").contains("frame 23 is cut short"));
    std::fs::write(desk.path("huge.y4m"), "YUV4MPEG2 W20000 H2 F1:1\n").unwrap();
    desk.refuses("tessera convert huge.y4m e.tess", "16384");
    desk.run("tessera convert a.tess - | head -c 9");
}

#[test]
fn any_video_goes_in_and_h264_comes_out_with_its_sound() {
    let desk = Desk::new();
    desk.run(
        "gst-launch-1.0 matroskamux name=mux ! filesink location=camera.mkv \
         videotestsrc num-buffers=60 ! x264enc speed-preset=ultrafast ! queue ! mux. \
         audiotestsrc num-buffers=86 ! audioconvert ! vorbisenc ! queue max-size-time=0 ! mux.",
    );
    desk.run("tessera convert camera.mkv talk.mp4");
    desk.run("tessera convert talk.mp4 talk.mkv");
    desk.run("tessera convert talk.mkv plain.mp4 --h264 --start 0.5");
    let found = desk.run("gst-discoverer-1.0 talk.mkv");
    assert!(found.contains("Opus") && desk.info("talk.mkv")["frames"] == 60, "{found}");
    let found = desk.run("gst-discoverer-1.0 plain.mp4");
    assert!(
        ["H.264", "audio", "Duration: 0:00:01.5"].iter().all(|word| found.contains(word)),
        "{found}"
    );
    assert!(desk.run("tessera convert camera.mkv a.tess").contains("sound is left out"));

    std::fs::write(desk.path("notes.txt"), "no video\n".repeat(100)).unwrap();
    desk.refuses("tessera convert notes.txt b.tess", "notes.txt: it is no video");
    desk.refuses("tessera convert absent.mp4 b.tess", "absent.mp4: No such file");
    desk.refuses("tessera info camera.mkv", "no Tessera video");
    assert!(!desk.path("b.tess").exists());
}
